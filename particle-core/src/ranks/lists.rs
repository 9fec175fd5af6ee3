//! Lists of plain data from any rank to any other. They serve the family's crates, and are no part
//! of the API.

use alloc::vec;
use alloc::vec::Vec;

use bytemuck::Pod;

use super::Ranks;
use super::collective::{copy_bytes, same_length};
use crate::Error;

#[doc(hidden)]
impl Ranks {
    /// Sends each list to its rank, and returns one from each of the `senders`.
    pub fn trade_lists<T: Pod>(
        &self,
        lists: &[(usize, Vec<T>)],
        senders: &[usize],
    ) -> Result<Vec<Vec<T>>, Error> {
        let sends =
            Vec::from_iter(lists.iter().map(|(to, list)| (*to, bytemuck::cast_slice(list))));
        let mut arrived = Vec::from_iter(senders.iter().map(|&rank| (rank, Vec::new())));
        self.exchange(&sends, &mut arrived)?;
        let typed = |(_, bytes): (usize, Vec<u8>)| {
            let mut values = vec![T::zeroed(); bytes.len() / size_of::<T>().max(1)];
            copy_bytes(&bytes, &mut values).map(|()| values)
        };
        arrived.into_iter().map(typed).collect()
    }

    /// Gives each rank its list, and returns the list that each has for this one.
    pub fn all_to_all<T: Pod>(&self, lists: Vec<Vec<T>>) -> Result<Vec<Vec<T>>, Error> {
        same_length(lists.len(), self.size())?;
        let mut lists = Vec::from_iter(lists.into_iter().enumerate());
        let (_, own) = lists.remove(self.rank());
        let others = Vec::from_iter(lists.iter().map(|(rank, _)| *rank));
        let mut arrived = self.trade_lists(&lists, &others)?;
        arrived.insert(self.rank(), own);
        Ok(arrived)
    }

    /// Sends each question to the rank that is to answer it. `answer` gets all that come to this
    /// rank, and gives one answer for each. Returns the answers to this rank's own, in their order.
    pub fn ask<T: Pod, U: Pod>(
        &self,
        questions: impl Iterator<Item = (usize, T)>,
        answer: impl FnOnce(Vec<T>) -> Result<Vec<U>, Error>,
    ) -> Result<Vec<U>, Error> {
        if self.is_serial() {
            return answer(questions.map(|(_, question)| question).collect());
        }
        let mut lists = vec![Vec::new(); self.size()];
        let mut asked = Vec::new();
        for (rank, question) in questions {
            lists[rank].push(question);
            asked.push(rank as u32);
        }
        let arrived = self.all_to_all(lists)?;
        let counts = Vec::from_iter(arrived.iter().map(Vec::len));
        let all = arrived.concat();
        drop(arrived);
        let answers = answer(all)?;
        same_length(answers.len(), counts.iter().sum())?;
        let mut answers = answers.into_iter();
        let lists =
            counts.into_iter().map(|count| answers.by_ref().take(count).collect()).collect();
        drop(answers);
        let mut lists = Vec::from_iter(self.all_to_all(lists)?.into_iter().map(Vec::into_iter));
        let answers = Vec::from_iter(asked.iter().filter_map(|&rank| lists[rank as usize].next()));
        same_length(answers.len(), asked.len()).map(|()| answers)
    }
}
